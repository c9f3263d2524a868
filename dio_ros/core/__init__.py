"""The mathematics: intervals, the model, the graph, gain design and the estimators."""
