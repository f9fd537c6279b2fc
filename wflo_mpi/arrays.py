"""Array annotations. Each carries its dtype and axis count, from which `Struct` lays out its fields."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Floats = Annotated[NDArray[np.float64], "float64", 1]
Floats2 = Annotated[NDArray[np.float64], "float64", 2]
Floats3 = Annotated[NDArray[np.float64], "float64", 3]
Floats4 = Annotated[NDArray[np.float64], "float64", 4]
Singles = Annotated[NDArray[np.float32], "float32", 1]
Singles2 = Annotated[NDArray[np.float32], "float32", 2]
Ints = Annotated[NDArray[np.int64], "int64", 1]
Ints2 = Annotated[NDArray[np.int64], "int64", 2]
Ints32 = Annotated[NDArray[np.int32], "int32", 1]
Ints32x2 = Annotated[NDArray[np.int32], "int32", 2]
Indices = Annotated[NDArray[np.uint32], "uint32", 1]  # unsigned: no check for negative indices in hot loops
Indices2 = Annotated[NDArray[np.uint32], "uint32", 2]
Words = Annotated[NDArray[np.uint64], "uint64", 1]
Words2 = Annotated[NDArray[np.uint64], "uint64", 2]
