"""The five methods of Yamangil, Bent and Backhaus, on whole scenario blocks."""
