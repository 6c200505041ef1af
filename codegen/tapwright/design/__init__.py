"""Floating-point design: differentiators, general FIRs, Laguerre fits, adaptive filters."""
