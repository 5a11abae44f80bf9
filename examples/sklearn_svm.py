"""Tune a support vector pipeline on the breast cancer data, beside RandomizedSearchCV."""

from scipy.stats import loguniform, randint
from sklearn.datasets import load_breast_cancer
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import RandomizedSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from askde_sklearn import AskDESearchCV

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

pipeline = Pipeline([("scale", StandardScaler()), ("select", SelectKBest()), ("svm", SVC())])
space = {
    "scale": [StandardScaler(), MinMaxScaler()],
    "select__k": randint(2, 31),
    "svm__C": loguniform(1e-3, 1e3),
    "svm__gamma": loguniform(1e-5, 1e1),
}

for search_class in (RandomizedSearchCV, AskDESearchCV):
    search = search_class(pipeline, space, n_iter=30, cv=3, scoring="roc_auc", random_state=0)
    search.fit(X_train, y_train)
    print(f"{search_class.__name__}: {search.best_params_}")
    print(
        f"  AUC {search.best_score_:.4f} in the folds, {search.score(X_test, y_test):.4f} held out"
    )
