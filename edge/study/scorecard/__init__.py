"""The scorecard: named families of scenes, in which every second of the reports is judged."""
