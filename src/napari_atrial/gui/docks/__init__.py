"""The workbench and the other docks."""
