plot_formats: [svg]
