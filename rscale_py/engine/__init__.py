"""The fixpoint loop and retraction."""
