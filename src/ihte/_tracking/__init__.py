"""The second question: where are the rhythm's cycles?"""
