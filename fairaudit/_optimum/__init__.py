"""The best α, its frontier and gaps to it: the model through lp_models to named results."""
