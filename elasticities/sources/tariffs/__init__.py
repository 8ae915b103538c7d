"""Tariff schedules from any publisher, and what weighs their lines."""
