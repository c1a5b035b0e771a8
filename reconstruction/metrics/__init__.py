"""What is measured on patterns drawn from an estimate: beams, sidelobes, crosses and changes."""
