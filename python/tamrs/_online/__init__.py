"""One run: policies, the live matcher, the simulator, and what they report."""
