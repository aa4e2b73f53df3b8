rootProject.name = "backend-java"
