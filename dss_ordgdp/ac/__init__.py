"""The AC check of a plan, the operator's remedies, and the redesign that makes a plan pass."""
