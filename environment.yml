# conda env create -f environment.yml && conda activate bidiffusion && jupyter lab
name: bidiffusion
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - charset-normalizer>=3.3
  - ipykernel>=6.17
  - ipython>=7.34
  - ipywidgets>=7.7
  - joblib>=1.4
  - jupyter_client>=7.4
  - jupyterlab>=4.2
  - matplotlib-base>=3.9
  - nbformat>=5.10
  - numba>=0.62
  - numpy>=2.0
  - pandas>=2.2
  - papermill>=2.6
  - psutil>=5.9
  - pyyaml>=6.0
  - scikit-fem>=10.0
  - scipy>=1.14
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - traitlets>=5.7
  - pip
  - pip:
      - --editable .
