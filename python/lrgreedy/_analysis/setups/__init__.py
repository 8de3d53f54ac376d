"""What the solves on one M and Omega can share, in the form that suits the two."""
