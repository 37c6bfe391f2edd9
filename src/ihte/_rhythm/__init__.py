"""The first question: which rhythm does a record hold?"""
