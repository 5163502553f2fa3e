"""MCdata, Delbecque's typed measurement calculus."""
