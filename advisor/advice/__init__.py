"""From purchases to what a person needs: money, ranges, reasons, renewals, forms and commands."""
