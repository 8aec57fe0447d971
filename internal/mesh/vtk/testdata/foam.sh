#!/bin/sh
# Solves a small cavity with OpenFOAM, and keeps in this folder what foamToVTK and a sampled plane write.
set -eu
here=$PWD
export WM_PROJECT_DIR="${WM_PROJECT_DIR:-/usr/share/openfoam}"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
mkdir -p "$work/cavity/0" "$work/cavity/constant" "$work/cavity/system"
cd "$work/cavity"

# dictionary PATH CLASS TEXT
dictionary() { echo "FoamFile { version 2.0; format ascii; class $2; object ${1#*/}; } $3" >"$1"; }
dictionary system/blockMeshDict dictionary '
vertices ((0 0 0) (1 0 0) (1 1 0) (0 1 0) (0 0 1) (1 0 1) (1 1 1) (0 1 1));
blocks (hex (0 1 2 3 4 5 6 7) (2 2 2) simpleGrading (2 1 1));
defaultPatch { name walls; type wall; } boundary (lid { type wall; faces ((3 7 6 2)); });'
dictionary system/controlDict dictionary '
startFrom startTime; startTime 0; stopAt endTime; endTime 1; deltaT 1; writeControl timeStep; writeInterval 1;'
dictionary system/fvSchemes dictionary '
ddtSchemes { default Euler; } gradSchemes { default Gauss linear; } divSchemes { default Gauss linear; }
laplacianSchemes { default Gauss linear corrected; } interpolationSchemes { default linear; }
snGradSchemes { default corrected; }'
dictionary system/fvSolution dictionary '
solvers { "(p|U).*" { solver smoothSolver; smoother GaussSeidel; tolerance 1e-8; } }
PISO { nCorrectors 2; pRefCell 0; pRefValue 0; }'
dictionary system/refineMeshDict dictionary '
set corner; coordinateSystem global; globalCoeffs { tan1 (1 0 0); tan2 (0 1 0); } directions (tan1);
useHexTopology true; geometricCut false; writeMesh false;'
dictionary system/topoSetDict dictionary '
actions ({ name corner; type cellSet; action new; source boxToCell; box (0 0 0) (0.5 0.5 0.5); });'
dictionary constant/transportProperties dictionary 'nu 0.1;'
dictionary 0/p volScalarField '
dimensions [0 2 -2 0 0 0 0]; internalField uniform 0; boundaryField { ".*" { type zeroGradient; } }'
dictionary 0/U volVectorField 'dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
boundaryField { walls { type noSlip; } lid { type fixedValue; value uniform (1 0 0); } }'

# Splitting one cell makes polyhedra of its neighbours.
blockMesh
topoSet
refineMesh -overwrite -dict system/refineMeshDict
icoFoam

for format in ascii binary; do
	flag=
	[ $format = binary ] || flag=-ascii
	foamToVTK -latestTime -overwrite -no-boundary -legacy $flag
	cp VTK/cavity_1.vtk "$here/foam-cavity.$format.vtk"
	foamToVTK -latestTime -overwrite $flag
	cp VTK/cavity_1/internal.vtu "$here/foam-cavity.$format.vtu"
done
cp VTK/cavity_1/boundary/lid.vtp "$here/foam-lid.binary.vtp"
mkdir -p "$here/cavity_1"
cp VTK/cavity_1/internal.vtu "$here/cavity_1"
cp VTK/cavity_1.vtm "$here/foam-cavity.blocks.vtm"

for legacy in true false; do
	dictionary system/planes dictionary "functions { cut { type surfaces; libs (sampling); fields (p U);
	surfaceFormat vtk; formatOptions { vtk { legacy $legacy; format binary; } } interpolationScheme cellPoint;
	surfaces (z { type cuttingPlane; planeType pointAndNormal;
	pointAndNormalDict { point (0 0 0.3); normal (0 0 1); } interpolate true; }); } }"
	postProcess -latestTime -dict system/planes -fields '(p U)'
done
cp postProcessing/cut/1/z.vtk "$here/foam-plane.binary.vtk"
cp postProcessing/cut/1/z.vtp "$here/foam-plane.binary.vtp"
