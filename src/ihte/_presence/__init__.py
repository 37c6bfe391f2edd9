"""The third question: when is the rhythm present?"""
