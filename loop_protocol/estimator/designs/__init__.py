"""How units were randomised, and so who may be trained on for whom."""
