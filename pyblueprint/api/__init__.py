"""The functions and classes that `import pyblueprint` offers."""
