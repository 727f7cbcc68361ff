"""Small studies that cover every pair of features, and an oracle for what wellopt makes of them.

Nothing here imports wellopt. A new feature is one function in `features.py`.
"""
