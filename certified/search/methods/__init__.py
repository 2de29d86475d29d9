"""The methods. Each chooses sectors, and yields candidates from `search(setting, budget)`.

A budget is the reading of the setting's work meter at which optional steps stop.
"""
