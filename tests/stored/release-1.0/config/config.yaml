# The studies to run, by file name without .yaml. Left out, all of config/studies run.
# studies: [pumping-station, raid6]

plot_formats: [png, svg]
dpi: 150

# Limits on the size of inputs can be raised here.
# limits: {states: 5e7}
