"""The questions of a description-logic reasoner: subclasses, instances, values and the like."""
