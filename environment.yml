# In a clone:  conda env create -f environment.yml && conda activate nfbf
name: nfbf
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - numpy>=2.0
  - scipy>=1.15
  - pysoundfile>=0.13  # soundfile, on PyPI
  - threadpoolctl>=3.5
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - matplotlib>=3.10
  - papermill>=2.6
  - nbval
  - pip
  - pip:
      - -e .  # also brings libconf, which conda-forge lacks
