"""The learners, their settings, and the policy that they give."""
