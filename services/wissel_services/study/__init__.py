"""The paper's two case studies (its section 4), and a third on the number of areas."""
