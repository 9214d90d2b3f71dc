"""The live service: from streams to beds, each with its engine and its recording."""
