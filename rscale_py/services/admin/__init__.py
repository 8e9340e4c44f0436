"""Looking after a store as a whole: its status, exports, copies and integrity."""
