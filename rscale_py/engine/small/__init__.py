"""The path for small changes: the same rules, rounds and history, on kept statements.

The rules run as SQL here too. But a round's conclusions are few, so they pass through Python,
which numbers them and knows from them which statements the next round needs. Nothing is counted,
and no table or file is made. What does not fit this path raises `NeedsBulkPath`.
"""
