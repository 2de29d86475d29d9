"""The methods. Each chooses sectors, and yields candidates from `search(problem, budget)`.

A budget is the reading of the problem's work counter at which optional steps stop.
"""
