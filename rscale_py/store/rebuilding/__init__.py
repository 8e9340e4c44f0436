"""Updates that edit a part of an anonymous expression, list or axiom.

A store names such a node after its content and shares it between all axioms that use it, so it
cannot be changed in place. Instead the edit is applied to the unfolded graph, where each use has
its own nodes. The nodes are named again, and the axioms that differ are deleted and stated anew.

| Module | Step |
|---|---|
| `lines` | Find the lines of an update that edit a stored node |
| `editing` | Apply them to the uses that they mean |
| `folding` | Name the nodes of the result |
| `rebuilder` | Turn the difference into documents for the ordinary update |
"""
