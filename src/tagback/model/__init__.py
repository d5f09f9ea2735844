"""The mathematics: parameters, then rates, then probabilities, then the terms of the likelihood."""
