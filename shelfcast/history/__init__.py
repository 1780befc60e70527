"""The stored sales history, and the inbox that feeds it."""
