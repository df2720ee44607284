"""The manual's example of a token. Anyone can read it there, so it unlocks no change."""

PLACEHOLDER = "choose-a-long-random-word"
