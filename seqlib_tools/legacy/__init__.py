"""What only the notebook your_data needs: its measurements, its design file and its report."""
