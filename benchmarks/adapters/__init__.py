"""What the adapters cost, and what they lose to failures, batches and restarts."""
