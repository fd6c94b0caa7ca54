"""Organizations, messages, the API, the chat page, and the one door to an LLM."""
