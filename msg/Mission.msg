# The mission that the learner has taken up in place of its scenario's.

string formula  # LTL over the scenario's regions, signals and tasks
