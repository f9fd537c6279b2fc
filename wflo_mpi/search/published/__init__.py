"""The methods of the source papers, each as its authors give it."""
