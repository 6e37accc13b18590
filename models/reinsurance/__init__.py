"""Treaties, and the ledger of what they cede and cost."""
