"""Two federated administrators with generated data. All of it is fictional."""
