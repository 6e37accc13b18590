"""The views on which no other figure rests."""

NOTE = {"side_analysis_failed"}
