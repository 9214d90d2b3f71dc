"""`python -m willis`."""

from willis.cli import main

if __name__ == "__main__":
    main()
