"""Tests of a fit, and refits under other assumptions. The verdict puts what they find into words."""
