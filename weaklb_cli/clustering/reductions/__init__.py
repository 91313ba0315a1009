"""The steps of Arutyunova and Schmidt (arXiv 2009.03078) that turn one solution into another."""
