# Stands in for a real solver: it reads an input deck, prints a log and writes a table.
#
# A concrete slab at 20 C has its lower face in a fire, and its upper face insulated. The heat equation is solved by
# explicit finite differences, so twice the cells take four times the steps and eight times the work. Until the heat
# reaches the upper face, the exact temperature is 20 + (fire - 20) erfc(depth / (2 sqrt(diffusivity time))).

{ deck[$1] = $2 }

END {
    cells = deck["cells"]
    size = deck["thickness"] / cells                    # mm
    place = deck["cover"] / size                        # of the steel, in cells
    if (place < 0 || place >= cells) {
        print "ERROR: the steel lies outside the slab" > "/dev/stderr"
        exit 1
    }
    fourier = deck["diffusivity"] * deck["minutes"] * 60 / size ^ 2
    steps = int(4 * fourier) + 1                        # half of the longest stable step
    r = fourier / steps
    printf "SLAB: %d cells, %d time steps\n", cells, steps

    T[0] = deck["fire"]
    for (i = 1; i <= cells; i++)
        T[i] = 20
    for (step = 0; step < steps; step++) {
        T[cells + 1] = T[cells - 1]
        below = T[0]
        for (i = 1; i <= cells; i++) {
            here = T[i]
            T[i] += r * (below - 2 * here + T[i + 1])
            below = here
        }
    }

    print "depth,temperature" > "profile.csv"
    for (i = 0; i <= cells; i++)
        printf "%.10g,%.10g\n", i * size, T[i] > "profile.csv"
    i = int(place)
    printf "STEEL TEMPERATURE = %.8f C\n", T[i] + (place - i) * (T[i + 1] - T[i])
}
