"""Writes the test files with VTK and meshio, and beside each NAME.*.EXT a NAME.json of what it holds.

Run it in this folder, after foam.sh. With VTK 9.4 or later it writes only the files whose layout is new since then.
"""

import glob
import json
from typing import Any

import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

TYPES = "int8 uint8 int16 uint16 int32 uint32 int64 uint64 float32 float64".split()
CUBE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def cell_list(data: Any, i: int) -> list[int]:
    cell = data.GetCell(i)

    def points(c: Any) -> list[int]:
        return [c.GetPointId(k) for k in range(c.GetNumberOfPoints())]

    if cell.GetCellType() == vtk.VTK_POLYHEDRON:
        faces = [points(cell.GetFace(k)) for k in range(cell.GetNumberOfFaces())]
        return [42, len(faces)] + [n for face in faces for n in [len(face), *face]]
    kind, ids = cell.GetCellType(), points(cell)
    if kind in (vtk.VTK_PIXEL, vtk.VTK_VOXEL):
        return [kind + 1] + [ids[k] for k in (0, 1, 3, 2, 4, 5, 7, 6)[: len(ids)]]
    return [kind, *ids]


def describe(name: str, data: Any) -> None:
    """Each cell is its type and then its points."""

    def arrays(group: Any) -> dict[str, Any]:
        found = [group.GetArray(i) for i in range(group.GetNumberOfArrays())]
        return {a.GetName(): vtk_to_numpy(a).ravel().tolist() for a in found if a and not a.IsA("vtkBitArray")}

    content = {
        "Points": [data.GetPoint(i) for i in range(data.GetNumberOfPoints())],
        "Cells": [cell_list(data, i) for i in range(data.GetNumberOfCells())],
        "OnPoints": arrays(data.GetPointData()),
        "OnCells": arrays(data.GetCellData()),
    }
    with open(name + ".json", "w") as file:
        print(json.dumps(content, separators=(",", ":")), file=file)


def array(name: str, rows: int, components: int = 1, kind: str = "float64") -> Any:
    values = np.arange(rows * components).reshape(rows, components) * 2.25 + len(name)
    result = numpy_to_vtk((values if kind[0] == "u" else values - 20).astype(kind), deep=True)
    result.SetName(name)
    return result


def fill(data: Any) -> Any:
    data.GetPointData().SetScalars(array("T", data.GetNumberOfPoints()))
    data.GetCellData().SetVectors(array("U", data.GetNumberOfCells(), 3, "float32"))
    return data


def with_points(data: Any, coordinates: Any) -> Any:
    points = vtk.vtkPoints()
    points.SetData(numpy_to_vtk(np.array(coordinates, float), deep=True))
    data.SetPoints(points)
    return data


def id_list(*ids: int) -> Any:
    result = vtk.vtkIdList()
    for i in ids:
        result.InsertNextId(i)
    return result


def solids() -> Any:
    """A hexahedron between two polyhedra, and a tetrahedron."""
    data = with_points(vtk.vtkUnstructuredGrid(), CUBE + [(0.5, 0.5, 2), (0.5, 0.5, -1), (2, 0.5, 1)])
    data.InsertNextCell(42, id_list(5, 4, 4, 7, 6, 5, 3, 4, 5, 8, 3, 5, 6, 8, 3, 6, 7, 8, 3, 7, 4, 8))
    data.InsertNextCell(12, 8, range(8))
    data.InsertNextCell(42, id_list(5, 4, 0, 1, 2, 3, 3, 1, 0, 9, 3, 2, 1, 9, 3, 3, 2, 9, 3, 0, 3, 9))
    data.InsertNextCell(10, 4, [5, 10, 6, 8])
    return fill(data)


def attributes() -> Any:
    """Every type and role of an array, and what a reader has to pass over."""
    data = with_points(vtk.vtkUnstructuredGrid(), CUBE[:3])
    data.InsertNextCell(5, 3, range(3))
    group = fill(data).GetPointData()
    table = vtk.vtkLookupTable()
    table.SetNumberOfTableValues(2)
    table.Build()
    group.GetScalars().SetLookupTable(table)
    group.SetVectors(array("velocity", 3, 3))
    group.GetVectors().SetComponentName(2, "w")
    group.GetVectors().GetRange(-1)
    group.SetNormals(array("normal", 3, 3, "float32"))
    group.SetTCoords(array("uv", 3, 2, "float32"))
    group.SetTensors(array("stress", 3, 9))
    group.SetGlobalIds(array("id", 3, 1, "int32"))
    words, bits = vtk.vtkStringArray(), vtk.vtkBitArray()
    words.SetName("words")
    bits.SetName("bits")
    for word in ("two words", "", "x" * 70):
        words.InsertNextValue(word)
        bits.InsertNextValue(1)
    for extra in (words, bits, array("heat flux 100% °C", 3), array("both", 3), *(array(t, 3, 1, t) for t in TYPES)):
        group.AddArray(extra)
    data.GetCellData().SetScalars(array("colour", 1, 1, "uint8"))
    data.GetCellData().SetTensors(array("strain", 1, 6))
    data.GetCellData().AddArray(array("both", 1))
    data.GetFieldData().AddArray(array("TimeValue", 1))
    return data


def surface() -> Any:
    data = with_points(vtk.vtkPolyData(), CUBE)
    data.Allocate(8)
    for kind, size in ((1, 1), (2, 2), (3, 2), (4, 3), (5, 3), (9, 4), (7, 5), (6, 4)):
        data.InsertNextCell(kind, size, range(8 - size, 8))
    return fill(data)


def image(*extent: int) -> Any:
    data = vtk.vtkImageData()
    data.SetExtent(*extent)
    data.SetSpacing(0.5, 0.25, 2)
    data.SetOrigin(1, 0, 0)
    return fill(data)


def write_xml(path: str, data: Any, *settings: str) -> None:
    writer = getattr(vtk, f"vtkXML{data.GetClassName()[3:]}Writer")()
    writer.SetInputData(data)
    writer.SetFileName(path)
    writer.SetBlockSize(128)
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()


def write_legacy(name: str, data: Any, versions: tuple[int, ...]) -> None:
    for version in versions:
        for kind, label in ((1, "ascii"), (2, "binary")):
            writer = getattr(vtk, "vtkDataSetWriter" if data.IsA("vtkImageData") else data.GetClassName() + "Writer")()
            writer.SetInputData(data)
            writer.SetFileName(f"{name}.{label}{version}.vtk")
            writer.SetFileType(kind)
            writer.SetFileVersion(version)
            writer.Write()


def write(name: str, extension: str, data: Any, versions: tuple[int, ...] = (51,)) -> None:
    describe(name, data)
    write_xml(f"{name}.ascii.{extension}", data, "SetDataModeToAscii")
    write_xml(f"{name}.appended.{extension}", data)
    write_legacy(name, data, versions)


def encodings(data: Any) -> None:
    modes = {"inline": "SetDataModeToBinary", "base64": "EncodeAppendedDataOn", "raw": "EncodeAppendedDataOff"}
    for i, compressor in enumerate(("None", "ZLib", "LZ4", "LZMA")):
        for k, (mode, setting) in enumerate(modes.items()):
            header, order = ("UInt32", "UInt64")[(i + k) % 2], ("Little", "Big")[(i + 2 * k) // 2 % 2]
            write_xml(f"solids.{mode}-{compressor}-{header}-{order}.vtu".lower(), data, setting,
                      "SetCompressorTypeTo" + compressor, "SetHeaderTypeTo" + header, f"SetByteOrderTo{order}Endian")


def pieces() -> None:
    """A sphere and a box in three pieces with ghost cells. The arrays give the coordinates of points and centres."""
    sphere, box = vtk.vtkSphereSource(), vtk.vtkRTAnalyticSource()
    sphere.SetThetaResolution(6)
    sphere.SetPhiResolution(4)
    box.SetWholeExtent(0, 6, 0, 2, 0, 1)
    solid = vtk.vtkDataSetTriangleFilter()
    solid.SetInputConnection(box.GetOutputPort())
    for source, kind, path in ((sphere, "PPolyData", "sphere.pvtp"), (box, "PImageData", "box.pvti"),
                               (solid, "PUnstructuredGrid", "box.pvtu"), (solid, "UnstructuredGrid", "box.vtu")):
        position = vtk.vtkArrayCalculator()
        position.SetInputConnection(source.GetOutputPort())
        position.AddCoordinateVectorVariable("x")
        position.SetFunction("x")
        position.SetResultArrayName("position")
        centre = vtk.vtkPointDataToCellData()
        centre.SetInputConnection(position.GetOutputPort())
        centre.PassPointDataOn()
        writer = getattr(vtk, f"vtkXML{kind}Writer")()
        writer.SetInputConnection(centre.GetOutputPort())
        writer.SetFileName("pieces/" + path)
        writer.SetNumberOfPieces(3)
        writer.SetGhostLevel(1)
        if kind[0] == "P":
            writer.SetEndPiece(2)
        writer.Write()


def with_meshio() -> None:
    import meshio

    points = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (2, 0.5)])
    mesh = meshio.Mesh(np.c_[points, np.zeros(5)], [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 2]])],
                       point_data={"T": points[:, 0] / 3, "U": np.c_[points, points[:, 0]]},
                       cell_data={"material": [[7], [-8]]})
    for binary, label in ((False, "ascii"), (True, "binary")):
        meshio.vtu.write(f"meshio.{label}.vtu", mesh, binary=binary, compression=None)
        for version in ("4.2", "5.1"):
            meshio.vtk.write(f"meshio.{label}{version[::2]}.vtk", mesh, fmt_version=version, binary=binary)
    for compression in ("zlib", "lzma"):
        meshio.vtu.write(f"meshio.{compression}.vtu", mesh, compression=compression)
    describe("meshio", read("meshio.zlib.vtu"))


def read(path: str) -> Any:
    reader = vtk.vtkDataSetReader() if path.endswith(".vtk") else vtk.vtkXMLGenericDataObjectReader()
    reader.SetFileName(path)
    reader.Update()
    return reader.GetOutput()


def main() -> None:
    if (vtk.vtkVersion.GetVTKMajorVersion(), vtk.vtkVersion.GetVTKMinorVersion()) >= (9, 4):
        write_xml("solids.new-ascii.vtu", solids(), "SetDataModeToAscii")
        write_xml("solids.new-appended.vtu", solids())
        write_legacy("solids.new", solids(), (51,))
        return
    write("solids", "vtu", solids(), (42, 51))
    encodings(solids())
    write("attributes", "vtu", attributes())
    write("surface", "vtp", surface(), (42, 51))
    write("volume", "vti", image(1, 3, -1, 0, 0, 1))
    write("plane", "vti", image(0, 0, 0, 2, 0, 1), ())
    write("line", "vti", image(0, 3, 0, 0, 0, 0), ())
    turned = image(0, 1, 1, 2, 0, 1)
    turned.SetDirectionMatrix(0, -1, 0, 1, 0, 0, 0, 0, 1)
    write("turned", "vti", turned, ())
    rectilinear = vtk.vtkRectilinearGrid()
    rectilinear.SetDimensions(3, 2, 1)
    rectilinear.SetXCoordinates(array("x", 3))
    rectilinear.SetYCoordinates(array("y", 2, 1, "float32"))
    rectilinear.SetZCoordinates(numpy_to_vtk(np.zeros(1), deep=True))
    write("rectilinear", "vtr", fill(rectilinear))
    curved = with_points(vtk.vtkStructuredGrid(), [(i + j / 4, j, k + i * i) for k, j, i in np.ndindex(2, 2, 3)])
    curved.SetDimensions(3, 2, 2)
    write("curved", "vts", fill(curved))
    pieces()
    with_meshio()
    for path in glob.glob("foam-*.binary.vt[up]"):
        describe(path.split(".")[0], read(path))


main()
